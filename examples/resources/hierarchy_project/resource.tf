resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

resource "hierarchy_project" "web" {
  parent       = hierarchy_folder.engineering.name
  project_id   = "web-prod"
  display_name = "Web Production"
  labels       = { env = "prod" }
}
