resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_organization_iam_member" "contractor" {
  org_id = hierarchy_organization.example.org_id
  role   = "roles/resourcemanager.organizationViewer"
  member = "user:carol@example.com"

  condition {
    title      = "Until 2040"
    expression = "request.time < timestamp('2040-01-01T00:00:00Z')"
  }
}
