terraform import hierarchy_folder.engineering "folders/843810215845"
