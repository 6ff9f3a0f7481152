# Folder Viewer on the organization lets Alice list every folder and project in it.

terraform {
  required_providers {
    hierarchy = { source = "terraform.local/local/hierarchy" }
  }
}

provider "hierarchy" {
  principal = "user:admin@example.com"
}

provider "hierarchy" {
  alias     = "alice"
  principal = "user:alice@example.com"
}

resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_project" "web" {
  parent     = hierarchy_folder.engineering.name
  project_id = "web-prod"
}

resource "hierarchy_organization_iam_member" "browse" {
  org_id = hierarchy_organization.example.org_id
  role   = "roles/resourcemanager.folderViewer"
  member = "user:alice@example.com"
}

data "hierarchy_tree" "seen_by_alice" {
  provider   = hierarchy.alice
  root       = hierarchy_organization.example.name
  depends_on = [hierarchy_organization_iam_member.browse, hierarchy_project.web]
}

output "alice_sees" {
  value = data.hierarchy_tree.seen_by_alice.projects[*].path
}
