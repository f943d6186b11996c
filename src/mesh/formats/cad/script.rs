//! The script that has Gmsh tessellate a CAD file, and the chord error that it asks for.

/// The file in which the script lists the version, the solids and the faces.
pub const LISTING: &str = "listing.txt";
/// The file that gets the triangles, as an STL solid for each face.
pub const TRIANGLES: &str = "faces.stl";

/// The accuracy in dB that a tessellation is made for if none is asked: that of a mesh at λ/10.
const USUAL_ACCURACY: f64 = 0.2;
/// The chord error for each decibel of accuracy, as a share of the wavelength or of a smaller model's diagonal. On a sphere it moves the
/// RCS by about a fifth of that accuracy.
const CHORD_PER_DECIBEL: f64 = 1.0 / 160.0;
/// The least chord error, as a share of the diagonal. A sphere then has some 300,000 triangles.
const LEAST_CHORD: f64 = 1e-5;
/// The gaps that sewing closes, as a share of the diagonal.
const SEWN_GAP: f64 = 2e-5;

/// How closely a tessellation must follow the true surface.
#[derive(Debug, Clone, Copy, Default)]
pub struct Fineness {
    /// The shortest wavelength that the mesh is for, in metres, if that is known.
    pub wavelength: Option<f64>,
    /// The accuracy that is asked of the RCS, in dB.
    pub accuracy: Option<f64>,
}

impl Fineness {
    /// The same with the wavelength measured in a `unit` of so many metres.
    pub(super) fn in_units_of(self, unit: f64) -> Self {
        Self { wavelength: self.wavelength.map(|wavelength| wavelength / unit), ..self }
    }

    /// The largest angle between neighbouring facets, in radians, which governs curves that are small beside the wavelength. Their radius
    /// is short by a twelfth of its square.
    fn angle(self) -> f64 {
        (0.7 * self.accuracy.unwrap_or(USUAL_ACCURACY).sqrt()).clamp(0.1, 0.3)
    }
}

/// What OpenCASCADE does to the shapes so that neighbours get the same vertices along their common edges and faces.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Healing {
    None,
    /// Sews the loose faces of a model with this diagonal.
    Sewing {
        diagonal: f64,
    },
    /// Makes solids that touch share the faces where they do.
    Imprinting,
}

/// The script that tessellates the `file`, whose name must be plain. The wavelength is in OpenCASCADE's millimetres.
pub fn tessellating(file: &str, fineness: Fineness, healing: Healing) -> String {
    let [before, after] = match healing {
        Healing::None => [String::new(), String::new()],
        Healing::Sewing { diagonal } => [
            format!("Geometry.OCCSewFaces = 1; Geometry.Tolerance = {:e};", SEWN_GAP * diagonal),
            String::new(),
        ],
        // Solids that overlap are cut into more pieces, which have no names. Those are left to joining.
        Healing::Imprinting => [
            String::new(),
            "solids() = Volume{:}; BooleanFragments{ Volume{:}; Delete; }{} pieces() = Volume{:};\n\
             If (#pieces() != #solids()) Abort; EndIf"
                .into(),
        ],
    };
    let wavelength = fineness.wavelength.unwrap_or(f64::MAX).min(1e100);
    let share = CHORD_PER_DECIBEL * fineness.accuracy.unwrap_or(USUAL_ACCURACY).min(USUAL_ACCURACY);
    let angle = fineness.angle();
    // The chord error is rounded to a power of √2, so that one shape gets the same in any unit. Until version 4.9 it was always absolute.
    format!(
        r#"Printf("version %g.%g", GMSH_MAJOR_VERSION, GMSH_MINOR_VERSION) > "{LISTING}";
SetFactory("OpenCASCADE");
{before}
Merge "{file}";
diagonal = Sqrt((General.MaxX - General.MinX)^2 + (General.MaxY - General.MinY)^2 + (General.MaxZ - General.MinZ)^2);
{after}
solids() = Volume{{:}};
For at In {{0 : #solids() - 1}}
  Printf(StrCat("solid ", Volume{{solids(at)}})) >> "{LISTING}";
  faces() = Abs(Boundary{{ Volume{{solids(at)}}; }});
  For face In {{0 : #faces() - 1}}
    Printf("bound %.0f", faces(face)) >> "{LISTING}";
  EndFor
EndFor
faces() = Surface{{:}};
For at In {{0 : #faces() - 1}}
  area = Mass Surface{{faces(at)}};
  Printf(StrCat(Sprintf("face %.0f %g ", faces(at), area), Surface{{faces(at)}})) >> "{LISTING}";
EndFor
If (#faces() > 0)
  chord = {share:e} * ((diagonal < {wavelength:e}) ? diagonal : {wavelength:e});
  chord = (chord > {LEAST_CHORD:e} * diagonal) ? chord : {LEAST_CHORD:e} * diagonal;
  Mesh.StlLinearDeflection = 2^(Floor(2 * Log(chord) / Log(2)) / 2);
  If (GMSH_MAJOR_VERSION > 4 || GMSH_MINOR_VERSION > 8)
    Mesh.StlLinearDeflectionRelative = 0;
  EndIf
  Mesh.StlAngularDeflection = {angle:e};
  Mesh.StlOneSolidPerSurface = 1;
  Save "{TRIANGLES}";
EndIf
Printf("end") >> "{LISTING}";
"#
    )
}
