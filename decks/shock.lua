-- Two electron-ion plasmas with gamma = 20 collide head-on: the shock case of Li et al. (2017).
-- The defaults take a few minutes on two cores. The paper's box is
--     --set nx=131072 --set ny=2048
-- and its baseline, the Yee solver with smoothed currents and fields, is --set yee=true.
local nx, ny, dx = param("nx", 2048), param("ny", 96), 0.5
local gamma, mass_ratio = param("gamma", 20), param("mass_ratio", 32)
local yee = param("yee", false)
local half_length = nx * dx / 2

grid { cells = { nx, ny }, spacing = { dx, dx }, origin = { -half_length, 0 } }
boundaries { x1 = "open" }
particles { shape = "cubic" }

-- By default the run ends as light from the first contact reaches the ends.
local stop = param("stop", half_length)
local dt = (yee and 0.5 or 0.2) * dx
time { dt = dt, stop = stop }

if yee then
    solver { kind = "yee", smoothing = { passes = 5, compensate = true, fields_every = 2 } }
else
    solver { kind = "customized", bump = { 0.1, 0.35, 0.01 }, filter = { 0.275, 0.3 } }
end

local u = math.sqrt(gamma ^ 2 - 1)
local function toward_the_middle(x1)
    return x1 < 0 and u or -u, 0, 0
end

for _, kind in ipairs { { "electrons", -1, 1 }, { "ions", 1, mass_ratio } } do
    species {
        name = kind[1], charge = kind[2], mass = kind[3],
        density = 1, per_cell = { 1, 2 },
        drift = toward_the_middle, thermal = 8.7e-5, inflow = true,
    }
end

local every = math.max(1, math.ceil(stop / dt / 8))
output {
    history = 50,
    fields = { every = every, records = { "E", "B", "density" }, stride = math.max(1, nx // 16384) },
    particles = { every = 4 * every, fraction = math.min(1, 1e5 / (nx * ny)) },
}
