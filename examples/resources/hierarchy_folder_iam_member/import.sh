terraform import hierarchy_folder_iam_member.contractor "folders/843810215845 roles/resourcemanager.folderViewer user:carol@example.com Until 2040"
