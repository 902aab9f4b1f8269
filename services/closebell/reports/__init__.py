"""Pages that stand alone and print well. The commands and the web service both write them."""
