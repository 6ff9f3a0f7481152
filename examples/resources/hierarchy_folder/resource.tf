resource "hierarchy_organization" "example" {
  domain = "example.com"
}

resource "hierarchy_folder" "engineering" {
  parent       = hierarchy_organization.example.name
  display_name = "Engineering"
}

# The creator gets no role here, and manages it by what they inherit.
resource "hierarchy_folder" "web" {
  parent        = hierarchy_folder.engineering.name
  display_name  = "Web"
  creator_roles = []
}
