-- Laser wakefield acceleration in 3D, in a boosted frame: the third example of Li et al.,
-- Comput. Phys. Commun. 214 (2017) 6, on 2048 x 512 x 512 cells. Lengths are in 1/k0 of the
-- laser, and densities in its critical density.
--
-- The paper leaves these open, so they are our readings:
--   * gamma = 15, which fits its cell size, box and plasma length;
--   * its pulse length of 86.9 as the FWHM of the field, close to a 30 fs pulse at 0.8 um;
--   * a0 = 4 as the peak of each of the two components, and the focus at the top of the ramp;
--   * the ramps, the ions, and a box at rest in the boosted frame, through which the plasma flows.
--
--   driftpic check lwfa3d.lua --ranks 64
--   driftpic run lwfa3d.lua --set kind=hybrid       the solver that the paper compares with
--   driftpic run lwfa3d.lua --set scale=0.25 --set cell=0.5 --set across=2.5 --set width=2.3 \
--       --set per_cell=1 --set courant=0.35 --set boundaries.layer=4     20 s on one core

local kind = param("kind", "customized") -- or "hybrid", "high-order", "yee"
local scale = param("scale", 1)   -- of the plasma wavelength and the pulse; the wake keeps its shape
local cell = param("cell", 0.1)   -- along x1, in the lab's 1/k0
local across = param("across", 1) -- dx2 and dx3 over dx1
local width = param("width", 5)   -- half the box, in waists
local per_cell = param("per_cell", 2) -- along each axis
local gamma = param("gamma", 15 * scale)

local density, length, ramp = 8.62e-4 / scale^2, 8e4 * scale^3, 2e3 * scale^2
local waist, duration = 153 * scale, 86.9 / math.sqrt(2) * scale
local function profile(x1)
  local depth = math.min(x1, length - x1, ramp)
  return depth > 0 and density * math.sin(0.5 * math.pi * depth / ramp)^2 or 0
end

units { wavelength = 0.8e-6 }
laser { a0 = param("a0", 4), duration = duration, center = -2 * duration, waist = waist,
        focus = ramp, polarization = "circular" }
local lattice = { per_cell, per_cell, per_cell }
species { name = "electrons", charge = -1, mass = 1, density = profile, per_cell = lattice,
          inflow = true }
species { name = "ions", charge = 1, mass = 1836, density = profile, per_cell = lattice,
          inflow = true }

-- A snapshot at lab time T lies at x1' = T / stretch + gamma (x1 - T). Its range stops short of
-- the box's lower end, where the charge that leaves disturbs E1.
local stretch = gamma + math.sqrt(gamma^2 - 1)
local range = 409.2 * scale
lab_snapshots { times = { 0.9 * length }, lower = -0.85 * range, upper = 0,
                records = { "E", "B", "density" } }

local function cells(size, spacing) return 2 * math.floor(0.5 * size / spacing + 0.75) end
local dx1 = cell * stretch
local dx2 = across * dx1
local n1, n2 = cells(gamma * range, dx1), cells(2 * width * waist, dx2)
boost { gamma = gamma }
grid { cells = { n1, n2, n2 }, spacing = { dx1, dx2, dx2 },
       origin = { 0.91 * length / stretch - n1 * dx1, -0.5 * n2 * dx2, -0.5 * n2 * dx2 } }
time { dt = param("courant", 0.125) * dx1, stop = 0.9 * length / stretch + 0.85 * gamma * range }
boundaries { x1 = "open", x2 = "open", x3 = "open" }
particles { shape = "quadratic" }

if kind == "customized" then
  solver { kind = kind, bump = { 0.1, 0.35, 0.01 }, filter = { 0.3, 0.325 } }
elseif kind == "hybrid" then
  solver { kind = kind, bump = { 0.141, 0.24, 0.007 }, filter = { 0.3, 0.35 } }
else
  solver { kind = kind }
end

output { history = 100, fields = { every = 2500, records = { "E", "density" } } }
