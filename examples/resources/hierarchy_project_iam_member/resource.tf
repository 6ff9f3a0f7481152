resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_project" "web" {
  parent     = hierarchy_organization.example.name
  project_id = "web-prod"
}

resource "hierarchy_project_iam_member" "contractor" {
  project = hierarchy_project.web.project_id
  role    = "roles/browser"
  member  = "user:carol@example.com"

  condition {
    title      = "Until 2040"
    expression = "request.time < timestamp('2040-01-01T00:00:00Z')"
  }
}
