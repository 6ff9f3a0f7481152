resource "hierarchy_organization" "example" {
  domain = "example.com"
}
