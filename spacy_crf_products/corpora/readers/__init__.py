"""One module a format, or a family of them. Each reader turns a `Source` into `LabelledText`s."""
