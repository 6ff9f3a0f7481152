data "hierarchy_role" "mover" {
  name = "roles/resourcemanager.folderMover"
}

output "mover_permissions" {
  value = data.hierarchy_role.mover.permissions
}
