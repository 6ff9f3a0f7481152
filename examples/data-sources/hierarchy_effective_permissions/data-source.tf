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

resource "hierarchy_folder_iam_member" "alice" {
  folder = hierarchy_folder.engineering.name
  role   = "roles/resourcemanager.folderViewer"
  member = "user:alice@example.com"
}

data "hierarchy_effective_permissions" "alice" {
  principal        = "user:alice@example.com"
  resource         = hierarchy_project.web.name
  test_permissions = ["resourcemanager.projects.get"]
  depends_on       = [hierarchy_folder_iam_member.alice]
}

output "alice_can_see_web" {
  value = data.hierarchy_effective_permissions.alice.allowed
}
