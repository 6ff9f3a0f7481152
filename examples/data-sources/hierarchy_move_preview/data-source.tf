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

data "hierarchy_move_preview" "web_to_top" {
  resource    = hierarchy_project.web.name
  destination = hierarchy_organization.example.name
  depends_on  = [hierarchy_folder_iam_member.alice]
}

output "who_would_lose_access" {
  value = data.hierarchy_move_preview.web_to_top.lost[*].member
}
