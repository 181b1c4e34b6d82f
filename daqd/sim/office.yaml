# The office of `daqd demo office`. Its stations are simulated.
office: {name: Simulated masts}
storage: {path: data}
