// A stand-in for the paper's satellite (1,699 unknowns at 57 MHz), whose mesh is not public.
// A closed body with a dish, and two thin solar panels joined to it along junction edges. Metres.
//   gmsh satellite.geo -2 -format stl -bin -o satellite.stl
SetFactory("OpenCASCADE");
Mesh.MeshSizeMax = 0.526; // λ/10
Mesh.MeshSizeMin = 0.526;

Box(1) = {-1.5, -1.5, -2, 3, 3, 4};
Cone(2) = {0, 0, -2, 0, 0, -0.8, 0.4, 0.7};
Cone(3) = {0, 0, 2, 0, 0, 0.8, 0.45, 0.45001};
BooleanUnion(4) = {Volume{1}; Delete;}{Volume{2, 3}; Delete;};

// Each panel narrows to a yoke at the body.
span = 6.8;
For side In {-1:1:2}
  p = newp;
  y[] = {1.5, 2.6, span, span, 2.6, 1.5};
  z[] = {-0.5, -1.2, -1.2, 1.2, 1.2, 0.5};
  For i In {0:5}
    Point(p + i) = {0, side * y[i], z[i]};
  EndFor
  l = newl;
  For i In {0:5}
    Line(l + i) = {p + i, p + (i + 1) % 6};
  EndFor
  loop = newll;
  Curve Loop(loop) = {l:l + 5};
  Plane Surface(news) = {loop};
EndFor

// The dish is a sheet on the rim of its mount.
p = newp;
Point(p) = {0.45001, 0, 2.8};
Point(p + 1) = {1.0, 0, 3.0};
Point(p + 2) = {1.5, 0, 3.4};
l = newl;
Spline(l) = {p:p + 2};
Extrude {{0, 0, 1}, {0, 0, 0}, 2 * Pi} {Curve{l};}

Delete {Volume{4};}
BooleanFragments{Surface{:}; Delete;}{}
