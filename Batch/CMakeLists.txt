# A package, not a module: the macro only copies and installs it.
slicerMacroBuildScriptedModule(
  NAME QEntropyBatch
  SCRIPTS
    QEntropyBatch/__init__.py
    QEntropyBatch/__main__.py
    QEntropyBatch/demo.py
    QEntropyBatch/main.py
    QEntropyBatch/run_in_slicer.py
  )
