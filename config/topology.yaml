# yaml-language-server: $schema=../schemas/topology.schema.json
#
# An invented European backbone. Weights are route lengths in kilometres.
name: europe
routing: shortest-path # Routers here follow these weights, so reports say where the traffic goes.

nodes:
  ams: {lat: 52.37, lon: 4.90, description: Amsterdam, aliases: [ams-r1.example.net, 192.0.2.1]}
  ber: {lat: 52.52, lon: 13.40, description: Berlin}
  bcn: {lat: 41.39, lon: 2.17, description: Barcelona}
  bru: {lat: 50.85, lon: 4.35, description: Brussels}
  bud: {lat: 47.50, lon: 19.04, description: Budapest}
  cph: {lat: 55.68, lon: 12.57, description: Copenhagen}
  dub: {lat: 53.35, lon: -6.26, description: Dublin}
  fra: {lat: 50.11, lon: 8.68, description: Frankfurt, aliases: [fra-r1.example.net, 192.0.2.2]}
  ham: {lat: 53.55, lon: 9.99, description: Hamburg}
  lis: {lat: 38.72, lon: -9.14, description: Lisbon}
  lon: {lat: 51.51, lon: -0.13, description: London, aliases: [lon-r1.example.net, 192.0.2.3]}
  mad: {lat: 40.42, lon: -3.70, description: Madrid}
  mil: {lat: 45.46, lon: 9.19, description: Milan}
  mrs: {lat: 43.30, lon: 5.37, description: Marseille}
  osl: {lat: 59.91, lon: 10.75, description: Oslo}
  par: {lat: 48.86, lon: 2.35, description: Paris}
  prg: {lat: 50.08, lon: 14.44, description: Prague}
  sto: {lat: 59.33, lon: 18.07, description: Stockholm}
  vie: {lat: 48.21, lon: 16.37, description: Vienna}
  waw: {lat: 52.23, lon: 21.01, description: Warsaw}
  zrh: {lat: 47.38, lon: 8.54, description: Zurich}

links:
  # The western core. Two circuits join Amsterdam and London, by different cables.
  - {id: ams-lon-1, a: ams, b: lon, weight: 420, a_port: Hu0/0/0/1, b_port: et-0/0/1, groups: [north-sea]}
  - {id: ams-lon-2, a: ams, b: lon, weight: 590, a_port: Hu0/0/0/2, b_port: et-0/0/2, groups: [channel]}
  - {id: lon-par, a: lon, b: par, weight: 470, a_port: et-0/0/3, b_port: Hu0/0/0/1, groups: [channel]}
  - {id: ams-bru, a: ams, b: bru, weight: 210, a_port: Hu0/0/0/3, b_port: Ethernet1}
  - {id: bru-par, a: bru, b: par, weight: 310, a_port: Ethernet2, b_port: Hu0/0/0/2}
  - {id: ams-fra, a: ams, b: fra, weight: 440, a_port: Hu0/0/0/0, b_port: et-0/0/0, groups: [rhine-duct]}
  - {id: bru-fra, a: bru, b: fra, weight: 460, a_port: Ethernet3, b_port: et-0/0/1, groups: [rhine-duct]}
  - {id: fra-par, a: fra, b: par, weight: 580, a_port: et-0/0/2, b_port: Hu0/0/0/3}

  # The north. Both ways out of Copenhagen to the south leave by one duct.
  - {id: ams-ham, a: ams, b: ham, weight: 480, a_port: Hu0/0/0/4, b_port: Ethernet1}
  - {id: ber-ham, a: ber, b: ham, weight: 290, a_port: Ethernet1, b_port: Ethernet2}
  - {id: cph-ham, a: cph, b: ham, weight: 350, a_port: et-0/0/0, b_port: Ethernet3, groups: [zealand-duct]}
  - {id: ber-cph, a: ber, b: cph, weight: 450, a_port: Ethernet2, b_port: et-0/0/1, groups: [zealand-duct]}
  - {id: cph-osl, a: cph, b: osl, weight: 600, a_port: et-0/0/2, b_port: et-0/0/0}
  - {id: cph-sto, a: cph, b: sto, weight: 650, a_port: et-0/0/3, b_port: et-0/0/0}
  - {id: osl-sto, a: osl, b: sto, weight: 520, a_port: et-0/0/1, b_port: et-0/0/1}

  # The east.
  - {id: ber-prg, a: ber, b: prg, weight: 350, a_port: Ethernet3, b_port: Te0/1/0}
  - {id: ber-waw, a: ber, b: waw, weight: 570, a_port: Ethernet4, b_port: Te0/1/0}
  - {id: fra-prg, a: fra, b: prg, weight: 510, a_port: et-0/0/3, b_port: Te0/1/1}
  - {id: prg-vie, a: prg, b: vie, weight: 300, a_port: Te0/1/2, b_port: Te0/1/0}
  - {id: bud-vie, a: bud, b: vie, weight: 240, a_port: Te0/1/0, b_port: Te0/1/1}
  - {id: bud-waw, a: bud, b: waw, weight: 720, a_port: Te0/1/1, b_port: Te0/1/1}

  # The south.
  - {id: fra-zrh, a: fra, b: zrh, weight: 400, a_port: et-0/0/4, b_port: ethernet-1/1}
  - {id: mil-zrh, a: mil, b: zrh, weight: 280, a_port: ethernet-1/1, b_port: ethernet-1/2}
  - {id: mil-vie, a: mil, b: vie, weight: 860, a_port: ethernet-1/2, b_port: Te0/1/2}
  - {id: mil-mrs, a: mil, b: mrs, weight: 520, a_port: ethernet-1/3, b_port: Hu0/0/0/0}
  - {id: mrs-par, a: mrs, b: par, weight: 780, a_port: Hu0/0/0/1, b_port: Hu0/0/0/4}
  - {id: bcn-mrs, a: bcn, b: mrs, weight: 500, a_port: Te0/1/0, b_port: Te0/0/1/0}
  - {id: bcn-mad, a: bcn, b: mad, weight: 620, a_port: Te0/1/1, b_port: Te0/1/0}
  - {id: mad-par, a: mad, b: par, weight: 1270, a_port: Te0/1/1, b_port: Te0/0/1/0}

  # Single-homed sites: these two are bridges.
  - {id: dub-lon, a: dub, b: lon, weight: 560, a_port: Gi0/1, b_port: xe-0/1/0}
  - {id: lis-mad, a: lis, b: mad, weight: 630, a_port: Gi0/1, b_port: Gi0/0/1}
