resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_folder_iam_policy" "all" {
  folder = hierarchy_folder.engineering.name
  bindings = [
    { role = "roles/resourcemanager.folderAdmin", members = ["user:admin@example.com"] },
    { role = "roles/resourcemanager.folderEditor", members = ["user:admin@example.com"] },
    {
      role    = "roles/resourcemanager.folderViewer"
      members = ["user:carol@example.com"]
      condition = {
        title      = "Until 2040"
        expression = "request.time < timestamp('2040-01-01T00:00:00Z')"
      }
    },
  ]
}
