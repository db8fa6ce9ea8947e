install(FILES haul.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME haul)
install(FILES ${PROJECT_SOURCE_DIR}/examples/haul-recv.service DESTINATION ${CMAKE_INSTALL_DOCDIR})

# The command writes its own man page, so it must be able to run here.
if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
  return()
endif()
set(page ${PROJECT_BINARY_DIR}/haul.1)
configure_file(haul.1.in haul.1.in @ONLY)
add_custom_command(OUTPUT ${page} COMMAND haul_command make-manual haul.1.in ${page}
                   DEPENDS haul_command ${CMAKE_CURRENT_BINARY_DIR}/haul.1.in)
add_custom_target(haul_manual ALL DEPENDS ${page})
install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
