//! What each card means for the surface.

use crate::mesh::formats::frame::Coordinates;
use crate::mesh::formats::raw::Cell;

#[derive(Clone, Copy)]
pub enum Meaning {
    GridPoint,
    /// The default system of the grid points.
    GridDefaults,
    /// A coordinate system through three points, or through three grid points.
    SystemByPoints(Coordinates),
    SystemsByGrids(Coordinates),
    /// With the step from one corner's field to the next, and the field of its offset from its grid points.
    DeckElement {
        cell: Cell,
        step: usize,
        offset: Option<usize>,
    },
    /// With the field of its first end.
    Wire(usize),
    /// It places, copies or generates geometry in a way that is not followed, so the model would be wrong.
    Placement,
    /// It may be an element of some other kind.
    Unknown,
    NoGeometry,
}

/// Springs, masses, dampers, connectors, and what belongs to other analyses, by how their names start.
const NO_GEOMETRY: [&str; 20] = [
    "CELAS", "CMASS", "CONM", "CDAMP", "CBUSH", "CGAP", "CVISC", "CAERO", "CHBDY", "CWELD", "CFAST", "CSEAM",
    "CONV", "CSET", "CLOAD", "CSSCHD", "CREEP", "CAMPBLL", "CBARAO", "CEND",
];

/// `name` is in capitals.
pub fn meaning(name: &str) -> Meaning {
    use Coordinates::{Cartesian, Cylindrical, Spherical};
    let element = |cell: Cell, offset: Option<usize>| Meaning::DeckElement { cell, step: 1, offset };
    match name {
        "GRID" => Meaning::GridPoint,
        "GRDSET" => Meaning::GridDefaults,
        "CORD2R" => Meaning::SystemByPoints(Cartesian),
        "CORD2C" => Meaning::SystemByPoints(Cylindrical),
        "CORD2S" => Meaning::SystemByPoints(Spherical),
        "CORD1R" => Meaning::SystemsByGrids(Cartesian),
        "CORD1C" => Meaning::SystemsByGrids(Cylindrical),
        "CORD1S" => Meaning::SystemsByGrids(Spherical),
        "CTRIA3" | "CTRIAR" => element(Cell::Triangle, Some(6)),
        "CTRIA6" => element(Cell::Triangle, Some(9)),
        "CTRIA1" | "CTRIA2" | "CTRMEM" | "CTRPLT" | "CTRBSC" | "CPLSTN3" | "CPLSTN6" | "CPLSTS3"
        | "CPLSTS6" => element(Cell::Triangle, None),
        // These list their nodes round the outline.
        "CTRIM6" | "CTRPLT1" | "CTRSHL" => {
            Meaning::DeckElement { cell: Cell::Triangle, step: 2, offset: None }
        }
        "CQUAD4" | "CQUADR" => element(Cell::Quadrilateral, Some(7)),
        "CQUAD8" => element(Cell::Quadrilateral, Some(15)),
        "CQUAD" | "CQUAD1" | "CQUAD2" | "CQUAD9" | "CSHEAR" | "CTWIST" | "CQDMEM" | "CQDMEM1" | "CQDMEM2"
        | "CQDPLT" | "CPLSTN4" | "CPLSTN8" | "CPLSTS4" | "CPLSTS8" => element(Cell::Quadrilateral, None),
        "CTETRA" => element(Cell::Tetrahedron, None),
        "CPYRAM" | "CPYRA" => element(Cell::Pyramid, None),
        "CPENTA" | "CWEDGE" => element(Cell::Prism, None),
        "CHEXA" | "CHEXA1" | "CHEXA2" | "CIHEX1" => element(Cell::Hexahedron, None),
        "CBAR" | "CBEAM" | "CBEAM3" | "CBEND" | "CROD" | "CTUBE" => Meaning::Wire(2),
        "CONROD" => Meaning::Wire(1),
        "SELOC" | "SEMPLN" | "CSUPER" | "MDLOC" | "MDMPLN" | "MDMOVE" | "MDMIR1" | "MDMIR2" | "MDROT1"
        | "MDROT2" | "MDROT3" | "MDTRAN" | "INSTNCE" | "RELOC" | "EGRID" | "GRIDG" | "CGEN" => {
            Meaning::Placement
        }
        "SEBULK" | "MDBULK" | "GRIDB" | "GRIDF" | "GRIDS" => Meaning::Unknown,
        // A system that is not understood is an error where a grid point uses it.
        _ if name.starts_with("CORD") || NO_GEOMETRY.iter().any(|start| name.starts_with(start)) => {
            Meaning::NoGeometry
        }
        _ if name.starts_with('C') || name.starts_with("GRID") => Meaning::Unknown,
        _ => Meaning::NoGeometry,
    }
}

/// Whether the card's fields are read.
pub fn is_geometry(name: &str) -> bool {
    !matches!(meaning(name), Meaning::Placement | Meaning::Unknown | Meaning::NoGeometry)
}
