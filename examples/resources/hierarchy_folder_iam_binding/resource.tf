resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_folder_iam_binding" "viewers" {
  folder  = hierarchy_folder.engineering.name
  role    = "roles/resourcemanager.folderViewer"
  members = ["user:alice@example.com", "group:auditors@example.com"]
}
