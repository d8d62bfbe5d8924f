"""Files and folders: finding them, unpacking them, putting them in order and following them."""
