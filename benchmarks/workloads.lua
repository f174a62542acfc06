-- The benchmark workloads: periodic boxes of electrons and cold ions, with no dumps.
--   driftpic run workloads.lua --set workload=drift3d --set steps=100

local workloads = {
  drift2d = { cells = { 512, 512 }, per_cell = { 2, 2 }, shape = "quadratic", dt = 0.125 },
  shock2d = { cells = { 4096, 128 }, per_cell = { 1, 2 }, shape = "cubic", dt = 0.1 },
  drift3d = { cells = { 256, 32, 32 }, per_cell = { 2, 2, 2 }, shape = "quadratic", dt = 0.125 },
  warm3d = { cells = { 64, 64, 64 }, per_cell = { 2, 2, 2 }, shape = "quadratic", dt = 0.25,
             at_rest = true },
}
local name = param("workload", "drift2d")
local chosen = workloads[name] or error("no workload is called " .. name)

-- The box may be stretched along x1 and across it, and the electrons' spread changed.
local long, wide = param("long", 1), param("wide", 1)
local cells = {}
for axis, count in ipairs(chosen.cells) do
  cells[axis] = math.floor(count * (axis == 1 and long or wide) + 0.5)
end
local spread = param("spread", chosen.at_rest and 0.1 or 1e-4)
local density = chosen.at_rest and 1 or 2
local drift = { chosen.at_rest and 0 or 19.975, 0, 0 }

grid { cells = cells, spacing = 0.5 }
time { dt = chosen.dt, steps = param("steps", 100) }
if param("kind", chosen.at_rest and "yee" or "customized") == "yee" then
  solver { kind = "yee" }
else
  solver { kind = "customized", bump = { 0.1, 0.3, 0.005 }, filter = { 0.275, 0.3 } }
end
particles { shape = chosen.shape }
species { name = "electrons", charge = -1, mass = 1, density = density, per_cell = chosen.per_cell,
          drift = drift, thermal = spread }
species { name = "ions", charge = 1, mass = 1836, density = density, per_cell = chosen.per_cell,
          drift = drift }
output { history = param("history", 100) }
