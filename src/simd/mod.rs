//! Portable SIMD: a register of reals with arithmetic operators, so that each kernel is written once for every instruction
//! set and both precisions.
//!
//! Everything a kernel calls must be `#[inline(always)]`: code that is not inlined into the
//! function that `pulp` dispatches to is compiled without the instruction set. For the same reason
//! kernels use plain loops where closures would read better.

mod math;

use std::any::Any;
use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use bytemuck::Pod;
pub use math::INVERSE_FACTORIALS;
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

/// The most lanes any vector has. Arrays padded to a multiple of it need no remainder loop.
pub const MAX_LANES: usize = 16;

/// A complex number in each of [`MAX_LANES`] lanes: the real parts, and then the imaginary parts.
pub type ComplexRow<T> = [[T; MAX_LANES]; 2];

/// The name of the instruction set that kernels run on here.
#[cfg(feature = "files")]
pub fn level_name() -> &'static str {
    match Arch::new() {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        Arch::V3(_) => "AVX2",
        _ => "portable",
    }
}

/// Every instruction set this machine can run, the scalar one first.
#[cfg(test)]
pub fn levels() -> Vec<Arch> {
    let mut levels = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(pulp::x86::V3::try_new().map(Arch::V3));
    levels
}

/// The number of values of type `T` in a register of the instruction set `arch`.
pub fn lanes<T: Real>(arch: Arch) -> usize {
    struct Count<T>(PhantomData<T>);

    impl<T: Real> WithSimd for Count<T> {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            Lanes::<T, S>::N
        }
    }
    arch.dispatch(Count::<T>(PhantomData))
}

/// Runs `work` compiled for the instruction set `arch`, so that its plain loops are auto-vectorised. Mark the closure
/// `#[inline(always)]`. The `FnOnce` bound matters: any other closure reaches `pulp` through a shim that is not inlined.
#[inline(always)]
pub fn vectorized<R>(arch: Arch, work: impl FnOnce() -> R) -> R {
    arch.dispatch(work)
}

/// Prefetches the cache line that holds `data[index]`. An index past the end is harmless.
#[inline(always)]
pub fn prefetch<S: Simd, T>(simd: S, data: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::_MM_HINT_T1;
        let address = data.as_ptr().wrapping_add(index).cast();
        if let Some(v4) = (&simd as &dyn Any).downcast_ref::<pulp::x86::V4>() {
            v4.sse._mm_prefetch::<_MM_HINT_T1>(address);
        } else if let Some(v3) = (&simd as &dyn Any).downcast_ref::<pulp::x86::V3>() {
            v3.sse._mm_prefetch::<_MM_HINT_T1>(address);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (&simd as &dyn Any, data, index);
}

/// `f32` or `f64`, with the vector operations of that width.
pub trait Real:
    Pod
    + Send
    + Sync
    + Default
    + Into<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + AddAssign
    + faer::traits::RealField
{
    /// The register type.
    type Vector<S: Simd>: Pod;
    /// Whether this is `f32`.
    const SINGLE: bool;
    /// The machine epsilon: the gap between 1 and the next larger value.
    const ROUNDING: f64;
    /// Rounds an `f64` to this type.
    fn of(value: f64) -> Self;
    /// The value in every lane.
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    /// a + b.
    fn plus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// a − b.
    fn minus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// a·b.
    fn times<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// a / b.
    fn over<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// c + a·b.
    fn fma<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
    /// c − a·b.
    fn fnma<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S>;
    /// The greater of a and b.
    fn greater<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// √a.
    fn root<S: Simd>(simd: S, a: Self::Vector<S>) -> Self::Vector<S>;
    /// The sum of the lanes.
    fn total<S: Simd>(simd: S, a: Self::Vector<S>) -> Self;
    /// 1/√a to 14 bits.
    #[cfg(target_arch = "x86_64")]
    fn rsqrt14<S: Simd>(simd: pulp::x86::V4, a: Self::Vector<S>) -> Self::Vector<S>;
}

macro_rules! impl_real {
    ($real:ty, $vector:ident, $splat:ident, $sum:ident, $rsqrt:ident; $($name:ident = $op:ident($($arg:ident),+)),+) => {
        impl Real for $real {
            type Vector<S: Simd> = S::$vector;
            const SINGLE: bool = size_of::<$real>() == 4;
            const ROUNDING: f64 = <$real>::EPSILON as f64;
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $real
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$vector {
                simd.$splat(value)
            }
            #[inline(always)]
            fn total<S: Simd>(simd: S, a: S::$vector) -> Self {
                simd.$sum(a)
            }
            #[cfg(target_arch = "x86_64")]
            #[inline(always)]
            fn rsqrt14<S: Simd>(simd: pulp::x86::V4, a: S::$vector) -> S::$vector {
                bytemuck::cast(simd.avx512f.$rsqrt(bytemuck::cast(a)))
            }
            $(#[inline(always)]
            fn $name<S: Simd>(simd: S, $($arg: S::$vector),+) -> S::$vector {
                simd.$op($($arg),+)
            })+
        }
    };
}

impl_real!(f32, f32s, splat_f32s, reduce_sum_f32s, _mm512_rsqrt14_ps;
    plus = add_f32s(a, b), minus = sub_f32s(a, b), times = mul_f32s(a, b), over = div_f32s(a, b),
    fma = mul_add_e_f32s(a, b, c), fnma = negate_mul_add_e_f32s(a, b, c), root = sqrt_f32s(a),
    greater = max_f32s(a, b));
impl_real!(f64, f64s, splat_f64s, reduce_sum_f64s, _mm512_rsqrt14_pd;
    plus = add_f64s(a, b), minus = sub_f64s(a, b), times = mul_f64s(a, b), over = div_f64s(a, b),
    fma = mul_add_e_f64s(a, b, c), fnma = negate_mul_add_e_f64s(a, b, c), root = sqrt_f64s(a),
    greater = max_f64s(a, b));

/// A SIMD register of `T` values.
#[derive(Clone, Copy)]
pub struct Lanes<T: Real, S: Simd> {
    simd: S,
    raw: T::Vector<S>,
}

impl<T: Real, S: Simd> Lanes<T, S> {
    /// The number of lanes in the register.
    pub const N: usize = size_of::<T::Vector<S>>() / size_of::<T>();

    #[inline(always)]
    fn with(self, raw: T::Vector<S>) -> Self {
        Self { simd: self.simd, raw }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: T) -> Self {
        Self { simd, raw: T::splat(simd, value) }
    }

    #[inline(always)]
    pub fn constant(simd: S, value: f64) -> Self {
        Self::splat(simd, T::of(value))
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::constant(simd, 0.0)
    }

    /// Reads `data[at..at + N]`.
    #[inline(always)]
    pub fn load(simd: S, data: &[T], at: usize) -> Self {
        Self { simd, raw: bytemuck::pod_read_unaligned(bytemuck::cast_slice(&data[at..][..Self::N])) }
    }

    /// Reads `data[at..at + N]`, converting each value.
    #[inline(always)]
    pub fn convert<U: Real>(simd: S, data: &[U], at: usize) -> Self {
        let mut lanes = Self::zero(simd);
        let values: &mut [T] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut lanes.raw));
        let data = &data[at..][..Self::N];
        for i in 0..Self::N {
            values[i] = T::of(data[i].into());
        }
        lanes
    }

    /// Writes `data[at..at + N]`.
    #[inline(always)]
    pub fn store(self, data: &mut [T], at: usize) {
        bytemuck::cast_slice_mut(&mut data[at..][..Self::N]).copy_from_slice(bytemuck::bytes_of(&self.raw));
    }

    /// self + a·b.
    #[inline(always)]
    pub fn add_mul(self, a: Self, b: Self) -> Self {
        self.with(T::fma(self.simd, a.raw, b.raw, self.raw))
    }

    /// self − a·b.
    #[inline(always)]
    pub fn sub_mul(self, a: Self, b: Self) -> Self {
        self.with(T::fnma(self.simd, a.raw, b.raw, self.raw))
    }

    /// sum + a·b, for complex numbers held as [real, imaginary].
    #[inline(always)]
    pub fn add_complex_mul(sum: [Self; 2], a: [Self; 2], b: [Self; 2]) -> [Self; 2] {
        [sum[0].add_mul(a[0], b[0]).sub_mul(a[1], b[1]), sum[1].add_mul(a[0], b[1]).add_mul(a[1], b[0])]
    }

    #[inline(always)]
    pub fn complex_constant(simd: S, value: Complex64) -> [Self; 2] {
        [Self::constant(simd, value.re), Self::constant(simd, value.im)]
    }

    /// Reads the complex numbers of a row from index `lane` on.
    #[inline(always)]
    pub fn load_complex(simd: S, row: &ComplexRow<T>, lane: usize) -> [Self; 2] {
        [Self::load(simd, &row[0], lane), Self::load(simd, &row[1], lane)]
    }

    #[inline(always)]
    pub fn store_complex(value: [Self; 2], row: &mut ComplexRow<T>, lane: usize) {
        value[0].store(&mut row[0], lane);
        value[1].store(&mut row[1], lane);
    }

    /// The sum of a complex register's lanes.
    #[inline(always)]
    pub fn complex_sum(value: [Self; 2]) -> Complex64 {
        Complex64::new(value[0].sum().into(), value[1].sum().into())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(T::root(self.simd, self.raw))
    }

    #[inline(always)]
    pub fn sum(self) -> T {
        T::total(self.simd, self.raw)
    }
}

macro_rules! impl_operator {
    ($($operator:ident $method:ident $op:ident),+) => {$(
        impl<T: Real, S: Simd> $operator for Lanes<T, S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(T::$op(self.simd, self.raw, other.raw))
            }
        }
    )+};
}
impl_operator!(Add add plus, Sub sub minus, Mul mul times, Div div over);

/// A 3-vector in each lane.
#[derive(Clone, Copy)]
pub struct Lanes3<T: Real, S: Simd>(pub [Lanes<T, S>; 3]);

impl<T: Real, S: Simd> Lanes3<T, S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self([Lanes::zero(simd); 3])
    }

    #[inline(always)]
    pub fn splat(simd: S, [x, y, z]: [T; 3]) -> Self {
        Self([Lanes::splat(simd, x), Lanes::splat(simd, y), Lanes::splat(simd, z)])
    }

    #[inline(always)]
    pub fn constant(simd: S, [x, y, z]: [f64; 3]) -> Self {
        Self::splat(simd, [T::of(x), T::of(y), T::of(z)])
    }

    /// Loads the vectors from index `lane` on, out of separate arrays of x, y and z components.
    #[inline(always)]
    pub fn load(simd: S, xyz: &[[T; MAX_LANES]; 3], lane: usize) -> Self {
        Self([
            Lanes::load(simd, &xyz[0], lane),
            Lanes::load(simd, &xyz[1], lane),
            Lanes::load(simd, &xyz[2], lane),
        ])
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<T, S> {
        (self.0[0] * other.0[0]).add_mul(self.0[1], other.0[1]).add_mul(self.0[2], other.0[2])
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        Self([
            (a[1] * b[2]).sub_mul(a[2], b[1]),
            (a[2] * b[0]).sub_mul(a[0], b[2]),
            (a[0] * b[1]).sub_mul(a[1], b[0]),
        ])
    }

    /// start + self·other.
    #[inline(always)]
    pub fn dot_onto(self, other: Self, start: Lanes<T, S>) -> Lanes<T, S> {
        start.add_mul(self.0[0], other.0[0]).add_mul(self.0[1], other.0[1]).add_mul(self.0[2], other.0[2])
    }

    /// self + factor·other.
    #[inline(always)]
    pub fn add_mul(self, factor: Lanes<T, S>, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        Self([a[0].add_mul(factor, b[0]), a[1].add_mul(factor, b[1]), a[2].add_mul(factor, b[2])])
    }

    /// self − factor·other.
    #[inline(always)]
    pub fn sub_mul(self, factor: Lanes<T, S>, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        Self([a[0].sub_mul(factor, b[0]), a[1].sub_mul(factor, b[1]), a[2].sub_mul(factor, b[2])])
    }

    #[inline(always)]
    pub fn sum(self) -> [T; 3] {
        [self.0[0].sum(), self.0[1].sum(), self.0[2].sum()]
    }
}

impl<T: Real, S: Simd> Add for Lanes3<T, S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1], self.0[2] + other.0[2]])
    }
}

impl<T: Real, S: Simd> Sub for Lanes3<T, S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self([self.0[0] - other.0[0], self.0[1] - other.0[1], self.0[2] - other.0[2]])
    }
}
