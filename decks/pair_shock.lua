-- A cold pair plasma streams against a reflecting wall at x1 = 0 and forms an unmagnetised shock.
-- In 2D the shock compresses it by 3 + 2 / gamma and leaves the wall at about c / 2.
-- --set yee=true shows how the numerical Cerenkov instability heats the upstream flow.
-- Lengths are in skin depths of the flow: each species has a density of gamma / 2.
local nx, ny, dx = param("nx", 512), param("ny", 32), param("dx", 0.5)
local gamma = param("gamma", 20)

grid { cells = { nx, ny }, spacing = { dx, dx } }
boundaries { x1 = { "reflecting", "open" } }
particles { shape = param("shape", "cubic") }

-- By default the run ends while light from the wall is still well short of the open end.
local stop, dt = param("stop", nx * dx * 25 / 32), 0.25 * dx
time { dt = dt, stop = stop }

if param("yee", false) then
    solver { kind = "yee" }
else
    solver { kind = "customized" }
end

for _, kind in ipairs { { "electrons", -1 }, { "positrons", 1 } } do
    species {
        name = kind[1], charge = kind[2], mass = 1,
        density = gamma / 2, per_cell = { 1, param("per_cell", 2) },
        drift = { -math.sqrt(gamma ^ 2 - 1), 0, 0 }, thermal = 0.01, inflow = true,
    }
end

local every = math.max(1, math.ceil(stop / dt / 8))
output {
    history = 50,
    fields = { every = every, records = { "E", "B", "density" } },
    particles = { every = 8 * every, fraction = math.min(1, 1e5 / (nx * ny)) },
}
