resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_organization_iam_binding" "viewers" {
  org_id  = hierarchy_organization.example.org_id
  role    = "roles/resourcemanager.organizationViewer"
  members = ["user:alice@example.com", "group:auditors@example.com"]
}
