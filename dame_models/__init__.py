"""The market: frames in, frames out."""
