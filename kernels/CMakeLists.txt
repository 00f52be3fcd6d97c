find_package(OpenCL REQUIRED)

add_library(batten_status STATIC base/job.cc base/ledger.cc base/shortage.cc base/status.cc)
target_link_libraries(batten_status PUBLIC batten_options)

add_library(batten_kernels STATIC
  blending/b_function.cc
  blending/tensor_table.cc
  blending/tin_table.cc
  blending/triangle_table.cc
  brep/shape_table.cc
  dyadic/subdivision.cc
  field/field_table.cc
  mesh/averages.cc
  nurbs/nurbs_reference.cc
  nurbs/nurbs_table.cc
  proof/atlas_table.cc
  query/scene_table.cc
  refined/cell_table.cc
  refined/mba.cc
  runtime/buffer.cc
  runtime/compiler.cc
  runtime/compute.cc
  runtime/device.cc
  runtime/device_choice.cc
  tensor/grid.cc
  terrain/heights.cc
  terrain/prediction.cc
  wavelet/passes.cc)
target_compile_definitions(batten_kernels PRIVATE CL_TARGET_OPENCL_VERSION=120)
target_include_directories(batten_kernels SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_link_libraries(batten_kernels PUBLIC batten_status PRIVATE OpenCL::OpenCL)
# Kernel sources that are compiled for the host leave their macros behind.
set_target_properties(batten_kernels PROPERTIES UNITY_BUILD OFF)

# Coarse levels run on the host, and GCC leaves their loops scalar at -O2.
set_source_files_properties(terrain/prediction.cc PROPERTIES COMPILE_OPTIONS -O3)

# Square roots become single instructions.
set_source_files_properties(brep/shape_table.cc proof/atlas_table.cc query/scene_table.cc
  PROPERTIES COMPILE_OPTIONS -fno-math-errno)

# Makes SOURCE available as the constant NAME in the header "kernels/SOURCE.h". Further arguments
# are sources that go before it.
function(embed_kernel source name)
  set(header ${CMAKE_CURRENT_BINARY_DIR}/generated/kernels/${source}.h)
  string(JOIN , inputs ${ARGN} ${source})
  add_custom_command(
    OUTPUT ${header}
    COMMAND ${CMAKE_COMMAND} -DINPUTS=${inputs} -DOUTPUT=${header} -DNAME=${name} -P embed.cmake
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
    DEPENDS ${ARGN} ${source} embed.cmake)
  target_sources(batten_kernels PRIVATE ${header})
endfunction()

set(series tensor/prelude.cl blending/series.cl)
embed_kernel(blending/tensor.cl kBlendingSource ${series})
embed_kernel(blending/tin.cl kTinSource ${series} blending/plane_series.cl)
embed_kernel(blending/triangle.cl kTriangleSource ${series} blending/plane_series.cl)
embed_kernel(brep/gauge.cl kGaugeSource tensor/prelude.cl brep/layout.cl brep/shapes.cl
             brep/query.cl brep/narrow.cl)
embed_kernel(dyadic/subdivision.cl kSubdivisionSource)
embed_kernel(field/field.cl kFieldSource tensor/prelude.cl)
embed_kernel(mesh/averages.cl kAveragesSource tensor/prelude.cl)
embed_kernel(nurbs/nurbs.cl kNurbsSource tensor/rows.cl)
embed_kernel(proof/claim.cl kClaimSource tensor/prelude.cl)
embed_kernel(query/nearest.cl kQuerySource tensor/prelude.cl brep/layout.cl brep/shapes.cl
             query/layout.cl query/surfaces.cl query/trims.cl query/cells.cl query/descent.cl
             query/quadrics.cl query/tree.cl query/rays.cl)
embed_kernel(refined/cells.cl kCellsSource tensor/prelude.cl refined/bernstein.cl)
embed_kernel(refined/mba.cl kMbaSource tensor/prelude.cl refined/bernstein.cl)
embed_kernel(tensor/grid.cl kGridSource tensor/rows.cl)
embed_kernel(terrain/heights.cl kHeightsSource)
embed_kernel(terrain/prediction.cl kPredictionSource)
embed_kernel(wavelet/passes.cl kPassesSource)
