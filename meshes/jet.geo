// A stand-in for the paper's jet prototype (7,924 unknowns at 615 MHz), whose mesh is not public.
// A delta-winged jet, drawn 15 m long and scaled to a model. The mesh is in metres.
//   gmsh jet.geo -2 -format stl -bin -o jet.stl
Include "airframe.geo";
scale = 0.179;
edge = 0.0487; // λ/10

y0 = 0;
x[] = {7.5, 6.3, 4.6, 2, -4, -7.5}; z[] = {-0.1, -0.05, 0, 0, 0, 0}; r[] = {0.08, 0.42, 0.72, 0.92, 0.92, 0.62};
Call Body;
// The canopy.
x[] = {5.3, 4.3, 3.2, 1.2}; z[] = {0.25, 0.6, 0.66, 0.5}; r[] = {0.15, 0.45, 0.5, 0.2};
Call Body;

upright = 0; thickness = 0.06;
For side In {-1:1:2}
  x[] = {1.8, -3.1}; y[] = {0.3 * side, 4.9 * side}; z[] = {-0.1, -0.1}; c[] = {6.1, 1.2};
  Call Wing;
  x[] = {-4.7, -6.6}; y[] = {0.3 * side, 2.8 * side}; z[] = {0.1, 0.1}; c[] = {2.5, 0.9};
  Call Wing;
EndFor
upright = 1;
x[] = {-3.2, -6.3}; y[] = {0, 0}; z[] = {0.4, 3.6}; c[] = {3.7, 1.1};
Call Wing;

Call Finish;
