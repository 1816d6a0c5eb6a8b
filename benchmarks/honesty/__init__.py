"""Whether error bars hold on the designs that users bring."""
