"""Will this unit stay within limits? A forecast from the histories of its fleet."""
