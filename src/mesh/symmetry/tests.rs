//! Tests of finding mirror planes, and of making meshes that have them.
