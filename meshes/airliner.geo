// A stand-in for the paper's Airbus A318 (23,676 unknowns at 800 MHz), whose mesh is not public.
// A twin-engined airliner, drawn 31.5 m long and scaled to a model. The mesh is in metres.
//   gmsh airliner.geo -2 -format stl -bin -o airliner.stl
Include "airframe.geo";
scale = 0.112;
edge = 0.0375; // λ/10

y0 = 0;
x[] = {15.75, 15.1, 13.8, 12.4, 10.6, -6, -10.5, -15.75};
z[] = {-0.55, -0.5, -0.3, -0.08, 0, 0, 0.35, 1.0};
r[] = {0.2, 0.8, 1.42, 1.85, 2, 2, 1.55, 0.35};
Call Body;

For side In {-1:1:2}
  upright = 0; thickness = 0.12;
  x[] = {5.2, 2.2, -3.2}; y[] = {0.6 * side, 6.4 * side, 17 * side}; z[] = {-1.05, -0.6, 0.3}; c[] = {7, 4, 1.5};
  Call Wing;
  thickness = 0.1;
  x[] = {-10.9, -14.3}; y[] = {0.2 * side, 6.2 * side}; z[] = {0.75, 1.3}; c[] = {3.5, 1.3};
  Call Wing;

  // An engine on its pylon.
  y0 = 5.4 * side;
  x[] = {6.1, 5.1, 3.3, 1.7}; z[] = {-2.3, -2.3, -2.3, -2.3}; r[] = {0.95, 1.1, 0.95, 0.45};
  Call Body;
  upright = 1; thickness = 0.14;
  x[] = {4.9, 2.3}; y[] = {y0, y0}; z[] = {-1.7, -0.68}; c[] = {2.7, 2.3};
  Call Wing;
EndFor
thickness = 0.1;
x[] = {-8.2, -13.4}; y[] = {0, 0}; z[] = {1.1, 8}; c[] = {5.6, 2};
Call Wing;

Call Finish;
