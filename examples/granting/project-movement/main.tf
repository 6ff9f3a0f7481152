# Moving a project takes Editor or Owner on it, and Project Mover on both parents.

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
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_folder" "finance" {
  parent       = hierarchy_organization.example.name
  display_name = "Finance"
}

resource "hierarchy_project" "web" {
  parent     = hierarchy_folder.engineering.name
  project_id = "web-prod"
}

resource "hierarchy_project_iam_member" "edit" {
  project = hierarchy_project.web.project_id
  role    = "roles/editor"
  member  = "user:alice@example.com"
}

resource "hierarchy_folder_iam_member" "move" {
  for_each = { source = hierarchy_folder.engineering.name, destination = hierarchy_folder.finance.name }

  folder = each.value
  role   = "roles/resourcemanager.projectMover"
  member = "user:alice@example.com"
}

data "hierarchy_move_preview" "by_alice" {
  principal   = "user:alice@example.com"
  resource    = hierarchy_project.web.name
  destination = hierarchy_folder.finance.name
  depends_on  = [hierarchy_project_iam_member.edit, hierarchy_folder_iam_member.move]
}

output "alice_may_move_it" {
  value = data.hierarchy_move_preview.by_alice.allowed
}
