-- A uniform plasma drifting at gamma = 20 through a periodic box: the first example of
-- Li et al., Comput. Phys. Commun. 214 (2017) 6. Nothing physical grows here, so any rise of the
-- field energy is the numerical Cerenkov instability. The paper does not give the particles per
-- cell, the temperature or the filter; those are our choices.
--
--   driftpic run drift.lua                        the paper's box, with its solver
--   driftpic run drift.lua --set kind=yee         the instability, for comparison
--   driftpic run drift.lua --set nx=64 --set ny=128 --set stop=200       a few seconds
--   driftpic run drift.lua --set nx=64 --set ny=32 --set nz=32           in 3D

local nx, ny, nz = param("nx", 512), param("ny", 512), param("nz", 0)
local kind = param("kind", "customized") -- or "high-order", "hybrid", "yee"
local u1 = param("u1", 19.975)           -- gamma * beta
local dx = 0.5

local per_cell = { 1, 2 }
if nz > 0 then
  grid { cells = { nx, ny, nz }, spacing = { dx, dx, dx } }
  per_cell = { 1, 2, 1 }
else
  grid { cells = { nx, ny }, spacing = { dx, dx } }
end

time { dt = 0.25 * dx, stop = param("stop", 1000) }

-- The filter removes the fastest modes. The bump moves the light wave off the one that is left.
if kind == "customized" or kind == "hybrid" then
  solver { kind = kind, bump = { 0.1, 0.3, 0.005 }, filter = { 0.275, 0.3 } }
else
  solver { kind = kind }
end

particles { shape = "quadratic" }

-- The ions drift too: without them the net current would stop the electrons.
species { name = "electrons", charge = -1, mass = 1, density = 2, per_cell = per_cell,
          drift = { u1, 0, 0 }, thermal = 1e-4 }
species { name = "ions", charge = 1, mass = 1836, density = 2, per_cell = per_cell,
          drift = { u1, 0, 0 } }

output { history = 20,
         fields = { every = 800, records = { "E", "B", "rho", "density" } },
         particles = { every = 4000, species = { "electrons" }, fraction = 0.25 } }
