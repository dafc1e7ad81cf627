"""The structure editor: a model file as a drawing, and the studies that follow each change."""
