resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_organization_iam_policy" "all" {
  org_id = hierarchy_organization.example.org_id
  bindings = [
    { role = "roles/resourcemanager.organizationAdmin", members = ["user:admin@example.com"] },
    { role = "roles/resourcemanager.folderAdmin", members = ["user:admin@example.com"] },
    {
      role    = "roles/resourcemanager.organizationViewer"
      members = ["user:carol@example.com"]
      condition = {
        title      = "Until 2040"
        expression = "request.time < timestamp('2040-01-01T00:00:00Z')"
      }
    },
  ]
}
