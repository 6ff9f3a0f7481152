# Moving a folder takes Folder Mover on both parents, or on an ancestor of both.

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

resource "hierarchy_folder" "analytics" {
  parent       = hierarchy_folder.engineering.name
  display_name = "Analytics"
}

resource "hierarchy_folder_iam_member" "move" {
  for_each = { source = hierarchy_folder.engineering.name, destination = hierarchy_folder.finance.name }

  folder = each.value
  role   = "roles/resourcemanager.folderMover"
  member = "user:alice@example.com"
}

data "hierarchy_move_preview" "by_alice" {
  principal   = "user:alice@example.com"
  resource    = hierarchy_folder.analytics.name
  destination = hierarchy_folder.finance.name
  depends_on  = [hierarchy_folder_iam_member.move]
}

output "alice_may_move_it" {
  value = data.hierarchy_move_preview.by_alice.allowed
}
