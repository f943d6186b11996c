// A made-up missile as a STEP assembly in millimetres: a body, a blunt nose toward +x, and four fins that run into the body.
//   gmsh missile.geo -parse_and_exit
// Gmsh numbers the products. In missile.step they are renamed body, nose and fin1 to fin4, in this order.
SetFactory("OpenCASCADE");
Cylinder(1) = {-450, 0, 0, 700, 0, 0, 50};
Cone(2) = {250, 0, 0, 200, 0, 0, 50, 10};
For fin In {0:3}
  Wedge(3 + fin) = {-430, 40, -4, 160, 100, 8, 60};
  Rotate {{1, 0, 0}, {0, 0, 0}, (fin + 0.5) * Pi / 2} { Volume{3 + fin}; }
EndFor
Save "missile.step";
