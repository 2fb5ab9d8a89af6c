//! What the fuzz targets call. It exists only in a fuzzing build.
