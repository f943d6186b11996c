// The parts that jet.geo and airliner.geo are built from. The nose points toward +x.
SetFactory("OpenCASCADE");

// A solid through circles about lines along x, at stations x[], y0, z[] with radii r[].
Macro Body
  wires[] = {};
  For i In {0:#x[] - 1}
    c = newl;
    Circle(c) = {0, 0, 0, r[i]};
    Rotate {{0, 1, 0}, {0, 0, 0}, Pi / 2} {Curve{c};}
    Translate {x[i], y0, z[i]} {Curve{c};}
    wires[i] = newll;
    Curve Loop(wires[i]) = {c};
  EndFor
  Ruled ThruSections(newv) = {wires[]};
Return

// A solid through lens-shaped sections with leading edges at (x[], y[], z[]) and chords c[].
// It is thick along z, or along y if `upright`.
Macro Wing
  wires[] = {};
  For i In {0:#x[] - 1}
    p = newp;
    t = thickness * c[i] / 2;
    Point(p) = {x[i], y[i], z[i]};
    Point(p + 1) = {x[i] - c[i] / 2, y[i] + t * upright, z[i] + t * (1 - upright)};
    Point(p + 2) = {x[i] - c[i], y[i], z[i]};
    Point(p + 3) = {x[i] - c[i] / 2, y[i] - t * upright, z[i] - t * (1 - upright)};
    l = newl;
    Spline(l) = {p, p + 1, p + 2};
    Spline(l + 1) = {p + 2, p + 3, p};
    wires[i] = newll;
    Curve Loop(wires[i]) = {l, l + 1};
  EndFor
  Ruled ThruSections(newv) = {wires[]};
Return

// Joins all solids, scales them by `scale`, and meshes their surface with edges of `edge`.
Macro Finish
  parts[] = Volume{:};
  whole[] = BooleanUnion{Volume{parts[0]}; Delete;}{Volume{parts[{1:#parts[] - 1}]}; Delete;};
  Physical Surface(1) = Boundary{Volume{whole[]};};
  Mesh.ScalingFactor = scale;
  Mesh.MeshSizeMax = edge / scale;
  Mesh.MeshSizeFromPoints = 0;
  Mesh.MeshSizeExtendFromBoundary = 0;
Return
