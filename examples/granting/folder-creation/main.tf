# Folder Creator on a parent lets Alice create folders below it. That role cannot
# delete one, but as its creator she is granted Folder Admin and Folder Editor.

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

resource "hierarchy_folder_iam_member" "create" {
  folder = hierarchy_folder.engineering.name
  role   = "roles/resourcemanager.folderCreator"
  member = "user:alice@example.com"
}

resource "hierarchy_folder" "experiments" {
  provider     = hierarchy.alice
  parent       = hierarchy_folder.engineering.name
  display_name = "Experiments"
  depends_on   = [hierarchy_folder_iam_member.create]
}

output "alice_is_granted" {
  value = hierarchy_folder.experiments.creator_roles
}
