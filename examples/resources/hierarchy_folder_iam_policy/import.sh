terraform import hierarchy_folder_iam_policy.all "folders/843810215845"
