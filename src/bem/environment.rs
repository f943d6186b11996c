//! The target's surroundings, modelled by image theory.
//!
//! Over a conducting plane the Green's function is that of free space plus that of each source's mirror image, in which the
//! tangential electric current is reversed. The basis therefore holds an image of every triangle, and an incident field gains
//! its reflection. Nothing here depends on what the target is made of. A lossy ground's reflection is that of the
//! same images, under the kernels of the [half-space](super::half_space).

use super::fields::Phasor;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Bounds, Point};

/// The surroundings of the target: free space, or a ground plane.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Environment {
    FreeSpace,
    /// The plane z = 0 is a perfect electric conductor.
    ConductingGround,
    /// The half-space z < 0 is a lossy ground. One that is nearly metal `has_images` as a conductor does, and its kernels give only the
    /// difference from that.
    HalfSpace {
        has_images: bool,
    },
}

/// The reflection in a conducting ground.
pub const IN_GROUND: Image = Image { mirror: Point::new(1.0, 1.0, -1.0), electric_sign: -1.0 };

/// The reflection of sources in one plane.
#[derive(Clone, Copy)]
pub struct Image {
    /// The factor on each coordinate of a point, which is −1 across the plane.
    mirror: Point,
    /// The factor on a mirrored electric current or field. A mirrored magnetic one has the opposite factor.
    pub electric_sign: f64,
}

impl Image {
    /// The mirror image of a point.
    pub fn of(&self, point: Point) -> Point {
        point.component_mul(&self.mirror)
    }

    /// The image of an electric field or a far field, given that field at the mirrored point.
    pub fn electric(&self, field: Phasor) -> Phasor {
        field.component_mul(&(self.mirror * self.electric_sign).map(Into::into))
    }
}

impl Environment {
    pub fn of(mesh: &Mesh) -> Self {
        match mesh.model.as_deref().filter(|model| model.ground) {
            None => Self::FreeSpace,
            Some(model) if model.ground_material.is_none() => Self::ConductingGround,
            Some(model) => Self::HalfSpace { has_images: model.is_closed_by_ground() },
        }
    }

    pub fn is_lossy(self) -> bool {
        matches!(self, Self::HalfSpace { .. })
    }

    /// The reflections whose triangles the basis holds.
    pub fn mirrors(self) -> &'static [Image] {
        if self == Self::FreeSpace { &[] } else { &[IN_GROUND] }
    }

    /// The reflections that are added to each source under the kernel of its own region. Free space has none.
    pub fn images(self) -> &'static [Image] {
        if self == (Self::HalfSpace { has_images: false }) { &[] } else { self.mirrors() }
    }

    /// The number of copies of each source, counting the source and its images. The physical space spans 4π over this
    /// number of steradians.
    pub fn copies(self) -> usize {
        1 + self.images().len()
    }

    /// The bounding box of a target and its images, given the target's `own` box.
    pub fn bounds(self, own: Bounds) -> Bounds {
        let corners = [own.min, own.max];
        let mirrored = self.mirrors().iter().flat_map(|image| corners.map(|corner| image.of(corner)));
        Bounds::of(corners.into_iter().chain(mirrored))
    }

    /// The total E and H of some sources and their images, at a point in metres. `own` gives the sources' fields without images.
    pub fn total_fields(self, point: Point, own: impl Fn(Point) -> [Phasor; 2]) -> [Phasor; 2] {
        self.images().iter().fold(own(point), |[e, h], image| {
            let [mirrored_e, mirrored_h] = own(image.of(point));
            [e + image.electric(mirrored_e), h - image.electric(mirrored_h)]
        })
    }
}
