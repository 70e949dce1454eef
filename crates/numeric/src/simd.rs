//! Run-time choice of the vector instructions, and the unit that the kernels work in.

use std::any::TypeId;
use std::sync::LazyLock;

use pulp::{Scalar, Scalar128b, Scalar512b, Simd, WithSimd};

/// Names a narrower instruction set than the processor's best: `avx2` or `portable`.
const OVERRIDE: &str = "UNBRAID_SIMD";

/// The vector instructions that the kernels run with: `"AVX-512"`, `"AVX2/FMA"`, `"NEON"` or
/// `"portable"`.
///
/// It is the widest that the processor has, unless the environment variable `UNBRAID_SIMD` asks
/// for `avx2` or `portable`.
pub fn instruction_set() -> &'static str {
    Isa::current().names().0
}

/// Runs `body` compiled for [`instruction_set`], so that plain loops in it are vectorised. Only
/// inlined code benefits: mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(body: impl FnOnce() -> T) -> T {
    struct Closure<F>(F);
    impl<T, F: FnOnce() -> T> WithSimd for Closure<F> {
        type Output = T;
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> T {
            self.0()
        }
    }
    with_simd(Closure(body))
}

/// Runs a kernel that is written with `pulp` on [`instruction_set`].
#[inline(always)]
pub fn with_simd<Op: WithSimd>(kernel: Op) -> Op::Output {
    Isa::current().run(kernel)
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
    /// As many lanes as AVX-512 has, so that its loops are tested on any processor.
    #[cfg(test)]
    Emulated512,
}

impl Isa {
    /// Widest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        let candidates = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Portable),
            #[cfg(test)]
            Some(Self::Emulated512),
        ];
        candidates.into_iter().flatten()
    }

    pub(crate) fn current() -> Self {
        static CURRENT: LazyLock<Isa> = LazyLock::new(|| {
            let wanted = std::env::var(OVERRIDE).unwrap_or_default();
            let chosen = Isa::available().find(|isa| isa.names().1 == wanted);
            chosen.or_else(|| Isa::available().next()).unwrap_or(Isa::Portable)
        });
        *CURRENT
    }

    pub(crate) fn is_512_bits_wide(self) -> bool {
        struct Width;
        impl WithSimd for Width {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                8 * size_of::<S::f32s>()
            }
        }
        self.run(Width) == 512
    }

    /// The name shown to users, and the one that [`OVERRIDE`] takes.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => ("AVX-512", "avx512"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => ("AVX2/FMA", "avx2"),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => ("NEON", "neon"),
            Self::Portable => ("portable", "portable"),
            #[cfg(test)]
            Self::Emulated512 => ("emulated", "emulated"),
        }
    }

    #[inline(always)]
    pub(crate) fn run<Op: WithSimd>(self, op: Op) -> Op::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Simd::vectorize(simd, op),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Simd::vectorize(simd, op),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Simd::vectorize(simd, op),
            Self::Portable => Simd::vectorize(Scalar128b, op),
            #[cfg(test)]
            Self::Emulated512 => Simd::vectorize(Scalar512b, op),
        }
    }
}

/// `a·b + c`. The portable path rounds twice, since a fused result would be emulated there.
#[inline(always)]
pub(crate) fn fma<S: Simd>(simd: S, a: S::f32s, b: S::f32s, c: S::f32s) -> S::f32s {
    if TypeId::of::<S>() == TypeId::of::<Scalar128b>()
        || TypeId::of::<S>() == TypeId::of::<Scalar512b>()
        || TypeId::of::<S>() == TypeId::of::<Scalar>()
    {
        simd.add_f32s(simd.mul_f32s(a, b), c)
    } else {
        simd.mul_add_f32s(a, b, c)
    }
}

/// `1/√x` to 12 bits or more, where an instruction gives that.
#[inline(always)]
#[allow(unused_variables)]
pub(crate) fn estimated_inverse_root<S: Simd>(simd: S, x: S::f32s) -> Option<S::f32s> {
    #[cfg(target_arch = "x86_64")]
    {
        use pulp::bytemuck::cast;
        let any: &dyn std::any::Any = &simd;
        if let Some(simd) = any.downcast_ref::<pulp::x86::V4>() {
            return Some(cast(simd.avx512f._mm512_rsqrt14_ps(cast(x))));
        }
        if let Some(simd) = any.downcast_ref::<pulp::x86::V3>() {
            return Some(cast(simd.avx._mm256_rsqrt_ps(cast(x))));
        }
    }
    None
}

/// The sum of the lanes of each of four vectors.
#[inline(always)]
pub(crate) fn lane_sums<S: Simd>(simd: S, vectors: [S::f32s; 4]) -> [f32; 4] {
    #[cfg(target_arch = "x86_64")]
    if let Some(&v3) = (&simd as &dyn std::any::Any).downcast_ref::<pulp::x86::V3>() {
        use pulp::bytemuck::cast;
        // Transposing while adding takes less than half the instructions.
        let avx = v3.avx;
        let [a, b, c, d] = [cast(vectors[0]), cast(vectors[1]), cast(vectors[2]), cast(vectors[3])];
        let ab = avx._mm256_add_ps(avx._mm256_unpacklo_ps(a, b), avx._mm256_unpackhi_ps(a, b));
        let cd = avx._mm256_add_ps(avx._mm256_unpacklo_ps(c, d), avx._mm256_unpackhi_ps(c, d));
        let early = avx._mm256_shuffle_ps::<0b01_00_01_00>(ab, cd);
        let late = avx._mm256_shuffle_ps::<0b11_10_11_10>(ab, cd);
        let [low, high] = cast(avx._mm256_add_ps(early, late));
        return cast(v3.sse._mm_add_ps(low, high));
    }
    let mut sums = [0.0; 4];
    for (sum, vector) in sums.iter_mut().zip(vectors) {
        *sum = simd.reduce_sum_f32s(vector);
    }
    sums
}

/// Bins in a [`Block`]: a whole number of vector triples in every instruction set.
pub(crate) const BLOCK: usize = 48;

/// Neighbouring bins of one column, aligned for the widest vectors.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(crate) struct Block(pub(crate) [f32; BLOCK]);

/// An index into blocks, stored in units that an address can be scaled by. With a multiplication and
/// a bounds check, the innermost loops are an eighth longer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockIndex(u32);

impl BlockIndex {
    const UNITS: usize = size_of::<Block>() / size_of::<u64>();

    /// Indices stop at 178 million, which is more than [`MAX_ENTRIES`](crate::MAX_ENTRIES).
    pub(crate) fn new(index: usize) -> Self {
        Self((index.min(u32::MAX as usize / Self::UNITS) * Self::UNITS) as u32)
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.0 as usize / Self::UNITS
    }

    /// # Safety
    /// The index must lie within `blocks`.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub(crate) unsafe fn within(self, blocks: &[Block]) -> &Block {
        debug_assert!(self.index() < blocks.len());
        // SAFETY: the offset is a whole number of blocks, and the caller vouches for its size.
        unsafe { &*blocks.as_ptr().cast::<u64>().add(self.0 as usize).cast() }
    }
}

/// Frames in a tile. With three vectors of bins that makes 12 sums, which leaves AVX2 just enough
/// registers for the operands.
pub(crate) const TILE: usize = 4;

/// One block of bins in each frame of a tile.
pub(crate) type Patch = [Block; TILE];

pub(crate) const EMPTY_PATCH: Patch = [Block::ZERO; TILE];

/// All the vectors of `patch`, frame after frame.
#[inline(always)]
pub(crate) fn vectors_of<S: Simd>(patch: &Patch) -> &[S::f32s] {
    pulp::bytemuck::cast_slice(patch)
}

// SAFETY: zeros are valid floats.
#[allow(unsafe_code)]
unsafe impl pulp::bytemuck::Zeroable for Block {}

// SAFETY: a block is 48 floats, and their 192 bytes are a multiple of its alignment.
#[allow(unsafe_code)]
unsafe impl pulp::bytemuck::Pod for Block {}

impl Block {
    pub(crate) const ZERO: Self = Self([0.0; BLOCK]);

    /// Copies the first [`BLOCK`] of `values`, and pads with zeros if there are fewer.
    #[inline(always)]
    pub(crate) fn load(&mut self, values: &[f32]) {
        match values.first_chunk() {
            Some(whole) => self.0 = *whole,
            None => self.load_short(values),
        }
    }

    #[inline(never)]
    fn load_short(&mut self, values: &[f32]) {
        *self = Self::ZERO;
        self.0[..values.len()].copy_from_slice(values);
    }

    /// Fills the start of `values`, as far as either reaches.
    #[inline(always)]
    pub(crate) fn store(&self, values: &mut [f32]) {
        match values.first_chunk_mut() {
            Some(whole) => *whole = self.0,
            None => values.copy_from_slice(&self.0[..values.len()]),
        }
    }

    #[inline(always)]
    pub(crate) fn vectors<S: Simd>(&self) -> &[S::f32s] {
        pulp::bytemuck::cast_slice(&self.0)
    }

    #[inline(always)]
    pub(crate) fn vectors_mut<S: Simd>(&mut self) -> &mut [S::f32s] {
        pulp::bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Asks for as much memory as `blocks` take, from `start` on, to be cached. It need not exist.
#[inline(always)]
#[allow(unsafe_code, unused_variables)]
pub(crate) fn prefetch(start: *const f32, blocks: usize) {
    #[cfg(target_arch = "x86_64")]
    for offset in (0..blocks * BLOCK).step_by(16) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch faults at no address.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(start.wrapping_add(offset).cast()) };
    }
}
