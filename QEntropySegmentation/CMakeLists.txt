slicerMacroBuildScriptedModule(
  NAME QEntropySegmentation
  SCRIPTS
    QEntropySegmentation.py
    QEntropySegmentationLib/__init__.py
    QEntropySegmentationLib/bias.py
    QEntropySegmentationLib/brain.py
    QEntropySegmentationLib/classified.py
    QEntropySegmentationLib/command.py
    QEntropySegmentationLib/comparison.py
    QEntropySegmentationLib/default_method.py
    QEntropySegmentationLib/fractions.py
    QEntropySegmentationLib/head.py
    QEntropySegmentationLib/levels.py
    QEntropySegmentationLib/logic.py
    QEntropySegmentationLib/logic_plots.py
    QEntropySegmentationLib/morphology.py
    QEntropySegmentationLib/noise.py
    QEntropySegmentationLib/pipeline.py
    QEntropySegmentationLib/prepared.py
    QEntropySegmentationLib/qc.py
    QEntropySegmentationLib/result.py
    QEntropySegmentationLib/selftest.py
    QEntropySegmentationLib/settings.py
    QEntropySegmentationLib/tables.py
    QEntropySegmentationLib/thresholds.py
    QEntropySegmentationLib/volume.py
    QEntropySegmentationLib/widget.py
  RESOURCES
    Resources/Icons/QEntropySegmentation.png
    Resources/UI/QEntropySegmentation.ui
  WITH_GENERIC_TESTS
  )

if(BUILD_TESTING)
  slicer_add_python_unittest(SCRIPT QEntropySegmentation.py)
endif()
