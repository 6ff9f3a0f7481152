# Alice can see the organization, and can see and create projects in one folder only.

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

resource "hierarchy_organization_iam_member" "see" {
  org_id = hierarchy_organization.example.org_id
  role   = "roles/resourcemanager.organizationViewer"
  member = "user:alice@example.com"
}

resource "hierarchy_folder_iam_member" "create" {
  for_each = toset(["roles/resourcemanager.folderViewer", "roles/resourcemanager.projectCreator"])

  folder = hierarchy_folder.engineering.name
  role   = each.key
  member = "user:alice@example.com"
}

resource "hierarchy_project" "sandbox" {
  provider   = hierarchy.alice
  parent     = hierarchy_folder.engineering.name
  project_id = "alice-sandbox"
  depends_on = [hierarchy_folder_iam_member.create]
}

output "created_by" {
  value = hierarchy_project.sandbox.creator
}
