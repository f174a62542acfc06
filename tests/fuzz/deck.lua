-- Uses every section. A seed for the fuzzer, which takes the next lines as overrides.
--set nx=32
--set species.ions.mass=100
--set output.fields.records=E,rho
--set grid.origin.2=-3
local dx, names = 0.5, {}
for word in ("electrons witness"):gmatch("%a+") do table.insert(names, word) end
table.sort(names)
grid { cells = { param("nx", 64), 16 }, spacing = { dx, dx }, origin = { -32, -4 } }
time { dt = 0.25 * dx, stop = 10 }
solver { kind = "customized", order = 16, bump = { 0.1, 0.3, 0.005 }, filter = { 0.275, 0.3 },
         reach = 48, tile = 128, smoothing = { passes = 2, compensate = true, fields_every = 5 } }
particles { shape = "cubic", pusher = "vay", seed = 7 }
species { name = "electrons", charge = -1, mass = 1, per_cell = { 1, 2 }, thermal = 1e-4,
          density = function(x1, x2) return math.exp(-x2^2) + math.random() end, inflow = true }
species { name = "ions", charge = 1, mass = 1836, per_cell = 2, density = 1, temperature = 0.01,
          drift = function(x1) return { 0.1, 0, 0 } end }
beam { name = "witness", charge = -1, mass = 1, count = 1e3, density = 0.1, center = { -20, 0 },
       size = 1, drift = { 200, 0, 0 }, thermal = { 1, 0.1, 0.1 } }
fields { E = { 0, 0.1, 0 }, B = function(x1, x2, x3) return 0, 0, x1 end }
boundaries { x1 = "open", x2 = { "reflecting", "open" }, layer = 8 }
window { speed = 0.9, start = 1, stop = 9 }
laser { a0 = 2, omega = 1.5, duration = 3, center = -10, waist = 2, focus = 0,
        polarization = "circular" }
boost { gamma = 2 }
output { directory = "out", history = 5, fields = { every = 20, records = { "J" }, stride = 2 },
         particles = { every = 40, species = names, fraction = 0.5 } }
lab_snapshots { times = { 1, 2.5 }, lower = -20, upper = 0, records = "density", species = "ions" }
checkpoint { every = 30, walltime = 3600, keep = 3 }
parallel { ranks = { 2, 1 } }
units { wavelength = 0.8e-6 } --[[ é ]]
