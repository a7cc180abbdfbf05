"""The mathematics: arrays in and out, with any leading axes taken as a batch of samples."""
