resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_project" "web" {
  parent     = hierarchy_organization.example.name
  project_id = "web-prod"
}

resource "hierarchy_project_iam_binding" "viewers" {
  project = hierarchy_project.web.project_id
  role    = "roles/browser"
  members = ["user:alice@example.com", "group:auditors@example.com"]
}
