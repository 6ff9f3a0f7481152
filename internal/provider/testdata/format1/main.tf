terraform {
  required_providers {
    hierarchy = { source = "terraform.local/local/hierarchy" }
  }
}

provider "hierarchy" {
  principal = "user:admin@example.com"
}

resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent        = hierarchy_organization.example.name
  display_name  = "Engineering"
  creator_roles = ["roles/resourcemanager.folderEditor"]
}

resource "hierarchy_project" "web" {
  parent       = hierarchy_folder.engineering.name
  project_id   = "web-prod"
  display_name = "Web Production"
  labels       = { env = "prod" }
}

resource "hierarchy_group" "inner" {
  org_id  = hierarchy_organization.example.org_id
  email   = "inner@example.com"
  members = ["user:Ann@example.com"]
}

resource "hierarchy_group" "outer" {
  org_id  = hierarchy_organization.example.org_id
  email   = "outer@example.com"
  members = [hierarchy_group.inner.member]
}

resource "hierarchy_custom_role" "reader" {
  parent      = hierarchy_organization.example.name
  role_id     = "reader"
  title       = "Reader"
  description = "Reads objects"
  permissions = ["storage.objects.get", "storage.objects.list"]
}

resource "hierarchy_organization_iam_member" "readers" {
  org_id = hierarchy_organization.example.org_id
  role   = hierarchy_custom_role.reader.name
  member = hierarchy_group.outer.member

  condition {
    title      = "Until 2999"
    expression = "request.time < timestamp('2999-01-01T00:00:00Z')"
  }
}

resource "hierarchy_project_iam_binding" "viewers" {
  project = hierarchy_project.web.project_id
  role    = "roles/viewer"
  members = ["user:bob@example.com", "domain:example.com"]
}

resource "hierarchy_folder_iam_policy" "engineering" {
  folder   = hierarchy_folder.engineering.name
  bindings = [{ role = "roles/resourcemanager.folderEditor", members = ["user:admin@example.com", "user:bob@example.com"] }]
}
